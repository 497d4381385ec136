import { configDefinition } from '../src/base/config/definition/root.ts';
import { commandReference, metricReference } from './generated-pages.ts';

/** The definition as plain JSON. A key with a default need not be written, so the editor must not ask for it. */
function forEditors() {
  return JSON.parse(JSON.stringify(configDefinition), (name, node) => {
    if (name === 'discriminator' || (name === 'description' && node === '')) return undefined;
    if (!Array.isArray(node?.required) || !node.properties) return node;
    return { ...node, required: node.required.filter((key) => node.properties[key].default === undefined) };
  });
}

const code = (value) => `\`${typeof value === 'string' ? value : JSON.stringify(value).replaceAll(',', ', ')}\``;

function defaultOf(node, required) {
  if (required) return 'required';
  return node.default === undefined || ['""', '{}', '[]'].includes(JSON.stringify(node.default))
    ? ''
    : code(node.default);
}

/** The groups inside a node, each with what its path adds. */
function groupsIn(node) {
  if (node.oneOf) return node.oneOf.map((kind) => [` with \`type: ${kind.properties.type.const}\``, kind]);
  if (node.properties) return [['', node]];
  const inner = (step, schema) =>
    typeof schema === 'object' ? groupsIn(schema).map(([rest, group]) => [step + rest, group]) : [];
  return [...inner('.NAME', node.additionalProperties), ...inner('[]', node.items)];
}

function sections(path, group, written) {
  const entries = Object.entries(group.properties).filter(([, node]) => node.const === undefined);
  const heading =
    path
      .replace('sources.NAME.endpoints.NAME', 'ENDPOINT')
      .replace('sources.NAME', 'SOURCE')
      .replace(/^(\S+)/, '`$1`') || 'Top level';
  const shape = JSON.stringify(group.properties);
  if (written.has(shape)) return [`## ${heading}\n\nThe same as ${written.get(shape)}.`];
  written.set(shape, heading);
  const rows = entries.map(([key, node]) => {
    const choices = node.enum ? ` One of ${node.enum.map(code).join(', ')}.` : '';
    return `| \`${key}\` | ${defaultOf(node, group.required?.includes(key))} | ${node.description ?? ''}${choices} |`;
  });
  const below = entries.flatMap(([key, node]) =>
    groupsIn(node).flatMap(([rest, inner]) =>
      sections(`${path.split(' ')[0]}${path && '.'}${key}${rest}`, inner, written),
    ),
  );
  return [`## ${heading}\n\n| Key | Default | Meaning |\n|---|---|---|\n${rows.join('\n')}`, ...below];
}

const INTRODUCTION = `# Config reference

<!-- Written by \`npm run reference\` from src/base/config/definition. -->

The config is YAML, and an unknown key is an error. \`SOURCE\` stands for \`sources.NAME\`, and \`ENDPOINT\` for
\`SOURCE.endpoints.NAME\`. [Connecting a WMS](connecting.md) explains how the keys work together.

- \`\${VAR}\`, \`\${VAR:-default}\` and \`\${file:PATH}\` are filled in after parsing. \`$\${\` stands for a plain \`\${\`.
- Durations are written \`250ms\`, \`2s\`, \`5m\`, \`1h\` or \`7d\`. Paths are relative to the config file.
- For completion in an editor, start the file with \`# yaml-language-server: $schema=PATH\`, where PATH leads to
  [config/pickpace.schema.json](../config/pickpace.schema.json).`;

/** The files that are made from the program's own definitions, by their paths. */
export function generatedFiles() {
  const schema = forEditors();
  return {
    'config/pickpace.schema.json': `${JSON.stringify({ $schema: 'https://json-schema.org/draft/2020-12/schema', ...schema }, null, 2)}\n`,
    'docs/commands.md': commandReference(),
    'docs/metrics.md': metricReference(),
    'docs/config.md': `${[INTRODUCTION, ...sections('', schema, new Map())].join('\n\n')}\n`,
  };
}
