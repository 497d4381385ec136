import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that outlives the components which show it. */
export class Shared<T> {
  value: T;
  readonly #listeners = new Set<(value: T) => void>();

  constructor(value: T) {
    this.value = value;
  }

  set(value: T): void {
    this.value = value;
    for (const listener of this.#listeners) listener(value);
  }

  /** A hook: the component is drawn again whenever the value changes. */
  use(): T {
    const [, redraw] = useState(this.value);
    useLayoutEffect(() => {
      this.#listeners.add(redraw);
      redraw(this.value);
      return () => void this.#listeners.delete(redraw);
    }, []);
    return this.value;
  }
}

/** A text in the browser's storage. Where that is denied, it lasts as long as the page. */
export class Stored extends Shared<string | null> {
  readonly #area: 'localStorage' | 'sessionStorage';
  readonly #key: string;

  constructor(area: 'localStorage' | 'sessionStorage', key: string) {
    super(unlessDenied(() => window[area].getItem(key)) ?? null);
    this.#area = area;
    this.#key = key;
  }

  override set(value: string | null): void {
    unlessDenied(() =>
      value === null ? window[this.#area].removeItem(this.#key) : window[this.#area].setItem(this.#key, value),
    );
    super.set(value);
  }
}

function unlessDenied<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
