import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, fileProblem, UsageError } from '../../support/errors.ts';
import { packageFile } from '../../support/package.ts';
import { formatTable } from '../../support/table.ts';
import { suggest } from '../../support/text.ts';
import type { Command } from '../invocation.ts';
import { report } from '../output.ts';

const PRESETS = [
  'generic',
  'oracle-wms',
  'sap-ewm',
  'dynamics-365',
  'manhattan-active',
  'extensiv',
  'shiphero',
  'odoo',
  'erpnext',
  'tryton',
];

const textOf = (preset: string): string => packageFile(`config/presets/${preset}.yaml`);

function nextSteps(path: string, variables: string[]): string {
  const flag = path === 'pickpace.yaml' ? '' : ` -c ${/^[\w./-]+$/.test(path) ? path : JSON.stringify(path)}`;
  return [
    `Wrote ${path}. Next:`,
    '  1. Read its header: it says what is unconfirmed, and what each variable holds.',
    `  2. export ${variables.map((name) => `${name}=...`).join(' ')}`,
    `  3. pickpace probe${flag}    # a gentle trial, which publishes nothing`,
    `  4. pickpace run${flag}`,
  ].join('\n');
}

export const init: Command = async ({ args: [name], configPath, options }) => {
  if (name === undefined) {
    const rows = PRESETS.map((preset) => ({ preset, reads: /^# (.*)/.exec(textOf(preset))?.[1] ?? '' }));
    report(options.json, rows, () => `${formatTable(['preset', 'reads'], rows)}\n\nWrite one with "pickpace init PRESET".`);
    return 0;
  }
  const preset = name.toLowerCase();
  if (!PRESETS.includes(preset)) throw new UsageError(`There is no preset "${name}". ${suggest(name, PRESETS)}`);
  const text = textOf(preset);
  try {
    mkdirSync(dirname(configPath), { recursive: true });
    writeFileSync(configPath, text, { flag: 'wx' });
  } catch (error) {
    throw new UsageError(
      codeOf(error) === 'EEXIST'
        ? `${configPath} exists, and is left as it is. Name another file with -c.`
        : `Cannot write ${configPath}: ${fileProblem(error)}.`,
    );
  }
  const variables = [...new Set([...text.matchAll(/\$\{(\w+)\}/g)].map(([, variable = '']) => variable))];
  report(options.json, { path: configPath, variables }, () => nextSteps(configPath, variables));
  return 0;
};
