import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { FormatError } from '../../../base/decode/limits.ts';
import { decodeText } from '../../../base/decode/text.ts';
import { codeOf, fileProblem, OperationalError, UsageError } from '../../../base/support/errors.ts';
import type { Json } from '../../../base/support/json.ts';
import { createLog } from '../../../base/support/log.ts';
import { packageFile } from '../../../base/support/package.ts';
import { formatTable } from '../../../base/support/table.ts';
import { printable, suggest } from '../../../base/support/text.ts';
import { Asker, MAX_REQUESTS, parseYaml, type Reply } from '../../../setup/discover/asker.ts';
import { type GivenRequest, headerOf, readCurl, urlOf } from '../../../setup/discover/curl.ts';
import { discover } from '../../../setup/discover/discover.ts';
import type { Draft } from '../../../setup/discover/draft.ts';
import { firstDraft } from '../../../setup/discover/first-draft.ts';
import { columnsTaken, draftFromFile } from '../../../setup/discover/from-file.ts';
import { draftFromOpenApi } from '../../../setup/discover/openapi.ts';
import { isOpenApi } from '../../../setup/discover/openapi-document.ts';
import { startAtTheTop } from '../../../setup/discover/paging.ts';
import { writeDraft } from '../../../setup/discover/write.ts';
import type { Command, Invocation } from '../invocation.ts';
import { Progress, report } from '../output.ts';
import { type FileOptions, withInput } from '../row-file.ts';

const PRESETS = [
  'generic',
  'odata',
  'oracle-wms',
  'sap-ewm',
  'dynamics-365',
  'manhattan-active',
  'netsuite',
  'extensiv',
  'shiphero',
  'odoo',
  'erpnext',
  'tryton',
];

const textOf = (preset: string): string => packageFile(`config/presets/${preset}.yaml`);

interface Options extends FileOptions {
  file?: string;
  url?: string;
  header?: string[];
  curl?: string;
  openapi?: string;
  operation?: string;
}

/** A config that is ready to be written. */
interface Starter {
  text: string;
  /** What could not be told, and what would keep it from yielding every record. */
  doubts: string[];
  problems: string[];
  /** From an export: which column was taken for what, and the arguments that import it. */
  imports?: { columns: { field: string; column: string }[]; args: string[] };
}

const isAddress = (text: string | undefined): boolean => /^https?:\/\//i.test(text ?? '');
const exists = (path: string): UsageError =>
  new UsageError(`${path} exists, and is left as it is. Name another file with -c.`);

const forShell = (word: string): string => (/^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function nextSteps(path: string, variables: string[], { doubts, problems, imports }: Starter): string {
  const flag = path === 'pickpace.yaml' ? '' : ` -c ${forShell(path)}`;
  const steps = [
    'Read its comments: they say what is a guess or unconfirmed.',
    ...(variables.length > 0 ? [`export ${variables.map((name) => `${name}=...`).join(' ')}`] : []),
    ...(imports
      ? [
          `pickpace import dc1.picks ${imports.args.map(forShell).join(' ')}${flag}`,
          `pickpace moves dc1 --slots slots.csv --as-of last${flag}    # slots.csv: location_code, and distance or x and y`,
        ]
      : [`pickpace probe${flag}    # a gentle trial, which publishes nothing`, `pickpace run${flag}`]),
  ];
  return [
    ...(imports ? [formatTable(['field', 'column'], imports.columns), ''] : []),
    ...doubts.map((doubt) => printable(`Could not tell ${doubt}.`)),
    ...problems.map((problem) => printable(`To fix: ${problem}`)),
    `Wrote ${path}${problems.length > 0 ? ', but it does not work yet' : ''}. Next:`,
    ...steps.map((step, at) => `  ${at + 1}. ${step}`),
  ].join('\n');
}

function fromPreset(name: string): Starter {
  if (!PRESETS.includes(name.toLowerCase()))
    throw new UsageError(`There is no preset "${name}". ${suggest(name, PRESETS)}`);
  return { text: textOf(name.toLowerCase()), doubts: [], problems: [] };
}

function givenRequest({ url, header = [], curl, openapi }: Options): GivenRequest {
  const address = isAddress(openapi) ? openapi : (url ?? (openapi && 'http://unused.invalid'));
  const given =
    curl === undefined
      ? { method: 'GET', url: urlOf(address), headers: [], body: undefined, user: undefined, tls: {} }
      : readCurl(curl, process.env);
  return { ...given, headers: [...given.headers, ...header.map(headerOf)] };
}

function readDocument(path: string): Json {
  try {
    return parseYaml(decodeText(readFileSync(path)));
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${error instanceof FormatError ? error.message : fileProblem(error)}.`);
  }
}

async function withAsker<T>(
  draft: Draft,
  { secrets, signal }: Invocation<Options>,
  work: (asker: Asker) => Promise<T>,
): Promise<T> {
  for (const [name, value] of Object.entries(draft.variables)) if (name !== 'WMS_USER') secrets.add(value);
  const progress = new Progress();
  const onRequest = (sent: number): void => progress.show(`Asking the WMS: request ${sent} of at most ${MAX_REQUESTS}`);
  const asker = new Asker(draft, { secrets, signal, log: createLog('silent', secrets), onRequest });
  startAtTheTop(draft);
  try {
    return await work(asker);
  } finally {
    progress.clear();
    await asker.close();
  }
}

async function starterFrom(
  draft: Draft,
  asker: Asker,
  first: Reply,
  { secrets }: Invocation<Options>,
): Promise<Starter> {
  const problems = (await discover(draft, asker, first)).map((problem) => secrets.scrub(problem));
  return { text: writeDraft(draft, problems), doubts: draft.doubts, problems };
}

function fromDocument(document: Json, fetchedFrom: URL | undefined, invocation: Invocation<Options>): Promise<Starter> {
  const { openapi, url, operation } = invocation.options;
  if (!isOpenApi(document))
    throw new UsageError('That is no OpenAPI 3 or Swagger 2 document: it lacks "openapi" or "paths".');
  const choice = { fetchedFrom, server: openapi && url, operation };
  const { draft, unset } = draftFromOpenApi(document, choice, givenRequest(invocation.options), process.env);
  return withAsker(draft, invocation, async (asker) => {
    const first = await asker.demand().catch((error: unknown) => {
      if (unset.length === 0 || !(error instanceof OperationalError)) throw error;
      throw new OperationalError(
        `${error.message} The document asks for a sign-in: export ${unset.join(' and ')}, or give it with -H.`,
      );
    });
    return starterFrom(draft, asker, first, invocation);
  });
}

async function fromRequest(invocation: Invocation<Options>): Promise<Starter> {
  const { openapi } = invocation.options;
  if (openapi !== undefined && !isAddress(openapi)) return fromDocument(readDocument(openapi), undefined, invocation);
  const draft = firstDraft(givenRequest(invocation.options));
  return withAsker(draft, invocation, async (asker) => {
    const first = await asker.demand();
    const isDocument = openapi !== undefined || isOpenApi(first.document);
    return isDocument
      ? fromDocument(first.document, first.url, invocation)
      : starterFrom(draft, asker, first, invocation);
  });
}

function fromFile(file: string, options: FileOptions): Promise<Starter> {
  return withInput(file, options, async (input, hints) => {
    const draft = await draftFromFile(input, hints);
    const flags = (['sheet', 'encoding', 'decimal'] as const).flatMap((name) =>
      options[name] ? [`--${name}`, options[name]] : [],
    );
    const problems = [...draft.comments].flatMap(([path, text]) =>
      text.startsWith('not found') ? `${path}: name its column.` : [],
    );
    return {
      text: writeDraft(draft, problems),
      doubts: draft.doubts,
      problems,
      imports: { columns: columnsTaken(draft), args: [file, ...flags] },
    };
  });
}

export const init: Command<Options> = async (invocation) => {
  const { args, configPath, options } = invocation;
  const ways = [args[0], options.openapi ?? options.url, options.curl, options.file].filter(
    (way) => way !== undefined,
  ).length;
  if (ways > 1) throw new UsageError('Give one of a preset, --url, --curl, --openapi and --file.');
  if (options.header && (options.url ?? options.curl ?? options.openapi) === undefined)
    throw new UsageError('-H goes with --url or --openapi.');
  if (ways === 0) {
    const rows = PRESETS.map((preset) => ({ preset, reads: /^# (.*)/.exec(textOf(preset))?.[1] ?? '' }));
    const hint = `Write one with "pickpace init PRESET", or start from a request that works: pickpace init --curl 'curl …'`;
    report(options.json, rows, () => `${formatTable(['preset', 'reads'], rows)}\n\n${hint}`);
    return 0;
  }
  if (existsSync(configPath)) throw exists(configPath);
  const starter =
    args[0] !== undefined
      ? fromPreset(args[0])
      : await (options.file ? fromFile(options.file, options) : fromRequest(invocation));
  const { text, doubts, problems } = starter;
  try {
    mkdirSync(dirname(configPath), { recursive: true });
    writeFileSync(configPath, text, { flag: 'wx' });
  } catch (error) {
    throw codeOf(error) === 'EEXIST'
      ? exists(configPath)
      : new UsageError(`Cannot write ${configPath}: ${fileProblem(error)}.`);
  }
  const variables = [...new Set([...text.matchAll(/(?<!\$)\$\{(\w+)\}/g)].map(([, variable = '']) => variable))];
  report(options.json, { path: configPath, variables, doubts, problems, columns: starter.imports?.columns }, () =>
    nextSteps(configPath, variables, starter),
  );
  return problems.length > 0 ? 1 : 0;
};
