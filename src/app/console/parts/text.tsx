import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { number } from '../format.ts';

/** Text from outside. Right-to-left letters cannot reorder what is round it, and a long one is folded. */
export function Text({ text, most = 80 }: { text: string; most?: number | undefined }): VNode {
  const [open, setOpen] = useState(false);
  if (text.length <= most) return <bdi>{text}</bdi>;
  const toggle = (event: Event): void => {
    event.preventDefault();
    setOpen(!open);
  };
  return (
    <span class="long">
      <bdi>{open ? text : text.slice(0, most)}</bdi>
      <button type="button" class="quiet" onClick={toggle}>
        {open ? 'Fold' : `… ${number(text.length - most)} more characters`}
      </button>
    </span>
  );
}
