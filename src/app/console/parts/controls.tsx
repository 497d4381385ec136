// Controls that each stand for one parameter of the address.
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useParameter } from '../address.ts';

type Options = [value: string, text: string][];

export function Search({ label, name = 'search' }: { label: string; name?: string }): VNode {
  const [value, set] = useParameter(name);
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onInput={(event) => set(event.currentTarget.value)}
    />
  );
}

export function Select({
  label,
  value,
  options,
  onChange,
}: {
  label: string;
  value: string;
  options: Options;
  onChange(value: string): void;
}): VNode {
  // A link may ask for a value that the list lacks.
  const all: Options = options.some(([each]) => each === value) ? options : [...options, [value, value]];
  return (
    <select aria-label={label} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
      {all.map(([each, text]) => (
        <option key={each} value={each}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function Choice({ label, name, options }: { label: string; name: string; options: Options }): VNode {
  const [value, set] = useParameter(name);
  return <Select label={label} value={value} options={options} onChange={set} />;
}

interface FieldProps {
  label: string;
  name: string;
  type: 'text' | 'number' | 'date';
  /** Shown while the address has no value. */
  otherwise?: string;
  min?: string;
}

/** Takes effect once it is complete. Nothing is written into it while it is being typed in. */
export function Field({ label, name, type, otherwise = '', min }: FieldProps): VNode {
  const [value, set] = useParameter(name);
  const input = useRef<HTMLInputElement>(null);
  const show = (): void => {
    if (input.current && document.activeElement !== input.current) input.current.value = value || otherwise;
  };
  useLayoutEffect(show, [value, otherwise]);
  const change = ({ currentTarget: field }: { currentTarget: HTMLInputElement }): void => {
    if (field.validity.valid) set(field.value);
  };
  return (
    <label>
      {label}{' '}
      <input
        ref={input}
        type={type as 'text'}
        min={min}
        step={type === 'number' ? 'any' : undefined}
        onChange={change}
        onBlur={show}
      />
    </label>
  );
}
