import type { VNode } from 'preact';
import { ActionButton, download } from '../actions.tsx';
import { type Parameters, queryOf } from '../address.ts';

interface Props {
  /** What the list is called. */
  title: string;
  route: string;
  /** Those that the list was asked with, with its `report` and its filters. */
  parameters: Parameters;
  body?: FormData | undefined;
}

export function Downloads({ title, route, parameters, body }: Props): VNode {
  return (
    <>
      {Object.entries({ csv: 'CSV', xlsx: 'Workbook' }).map(([format, label]) => (
        <ActionButton
          key={format}
          name="Download"
          label={`${title} ${label}`}
          work={() => download(`${route}?${queryOf({ ...parameters, format })}`, { body })}
        >
          {label}
        </ActionButton>
      ))}
    </>
  );
}
