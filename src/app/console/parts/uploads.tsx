import type { VNode } from 'preact';
import { MAX_UPLOAD_BYTES, UPLOAD_TOO_LARGE } from '../../../analytics/reports/upload-limit.ts';
import { Shared, Stored } from '../shared.ts';

type Role = 'slots' | 'items';

interface Uploads {
  files: Partial<Record<Role, File>>;
  /** The same files, as a request's body. It is a new one after each choice. */
  form?: FormData | undefined;
  problem?: string | undefined;
}

/** By source. They stay while the user goes from page to page. */
const chosen = new Shared<Record<string, Uploads | undefined>>({});

/** The files' names outlast a reload, which the files do not. A plan without them could move pinned SKUs. */
const names = new Stored('sessionStorage', 'pickpace-uploads');

type Names = Record<string, Partial<Record<Role, string>> | undefined>;
const namesIn = (stored: string | null): Names => JSON.parse(stored ?? '{}') as Names;

/** `lost`: the names of the files that were chosen before a reload. */
export function useUploads(source: string): Uploads & { lost: string[] } {
  const uploads = chosen.use()[source] ?? { files: {} };
  const named = Object.entries(namesIn(names.use())[source] ?? {});
  return { ...uploads, lost: named.flatMap(([role, name]) => (uploads.files[role as Role] ? [] : name)) };
}

async function choose(source: string, role: Role, file: File | undefined): Promise<void> {
  const before = chosen.value[source] ?? { files: {} };
  const size = Object.values({ ...before.files, [role]: file }).reduce((total, each) => total + (each?.size ?? 0), 0);
  if (size > MAX_UPLOAD_BYTES)
    return chosen.set({ ...chosen.value, [source]: { ...before, problem: UPLOAD_TOO_LARGE } });
  // A copy, since the browser refuses to send a file that has been saved again.
  const files = { ...before.files, [role]: file && new File([await file.arrayBuffer()], file.name) };
  const form = new FormData();
  for (const [name, each] of Object.entries(files)) if (each) form.set(name, each);
  chosen.set({ ...chosen.value, [source]: { files, form: files.slots || files.items ? form : undefined } });
  const all = namesIn(names.value);
  names.set(JSON.stringify({ ...all, [source]: { ...all[source], [role]: file?.name } }));
}

/** `configured`: the config names such a file, which serves while none is chosen. */
export function Upload({
  source,
  part,
  label,
  configured,
}: {
  source: string;
  part: Role;
  label: string;
  configured: boolean;
}): VNode {
  const name = namesIn(names.use())[source]?.[part];
  const change = async ({ currentTarget: input }: { currentTarget: HTMLInputElement }): Promise<void> => {
    await choose(source, part, input.files?.[0]);
    // Otherwise a corrected file of the same name would be no change.
    input.value = '';
  };
  return (
    <span class="upload">
      <label>
        {label}
        <input type="file" onChange={change} />
      </label>
      <bdi>{name ?? (configured ? `velocity.${part}` : 'none')}</bdi>
      {name && (
        <button
          type="button"
          class="quiet"
          aria-label={`Remove ${name}`}
          onClick={() => choose(source, part, undefined)}
        >
          Remove
        </button>
      )}
    </span>
  );
}
