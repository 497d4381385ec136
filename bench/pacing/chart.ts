const COLOURS = { yield: '#0d7a6f', 'best fixed': '#8a9591', miad: '#b9302a', 'every 2 s': '#d08418' };
const PHASES = { quiet: 'Quiet (20% load)', busy: 'Busy (55% load)', peak: 'Peak (85% load)' };
const [ROW, GROUP, TOP, BAR] = [19, 109, 78, 230];

const text = (x, y, words, style = '') => `<text x="${x}" y="${y}" ${style}>${words}</text>`;

const PANELS = [
  {
    x: 130,
    title: "Pickers' p95 latency, against no polling",
    length: ({ harm }) => (harm - 1) / 1.2,
    label: ({ harm }) => `${harm.toFixed(2)}×`,
  },
  {
    x: 460,
    title: "Data's p95 age",
    length: ({ age }) => age / 120,
    label: ({ age }) => `${age.toFixed(age < 10 ? 1 : 0)} s`,
  },
];

function bar({ x, length, label }, y, policy, result) {
  const width = Math.max(2, Math.min(1, length(result)) * BAR);
  const words = `${length(result) > 1 ? '▸ ' : ''}${label(result)}`;
  return `<rect x="${x}" y="${y - 11}" width="${width.toFixed(1)}" height="13" rx="2" fill="${COLOURS[policy]}"/>${text((x + width + 6).toFixed(1), y, words)}`;
}

/** Two panels of bars for one warehouse. Shorter is better in both. */
export function chart(means) {
  const groups = Object.entries(PHASES).flatMap(([phase, title], group) => [
    text(20, TOP + group * GROUP, title, 'font-weight="600"'),
    ...Object.keys(COLOURS).map((policy, row) => {
      const y = TOP + group * GROUP + (row + 1) * ROW;
      const cells = [
        text(120, y, policy, 'text-anchor="end"'),
        ...PANELS.map((panel) => bar(panel, y, policy, means[policy][phase])),
      ];
      return `<g font-weight="${policy === 'yield' ? 700 : 400}">${cells.join('')}</g>`;
    }),
  ]);
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 780 395" font-family="Inter, system-ui, sans-serif" font-size="13" fill="#18211f">',
    '<title>Harm to the pickers and age of the data, by policy</title><rect width="780" height="395" rx="10" fill="#fff"/>',
    text(20, 28, 'A simulated day on a typical warehouse. Shorter is better.', 'font-size="15" font-weight="600"'),
    ...PANELS.map(({ x, title }) => text(x, 54, title, 'fill="#5d6a66"')),
    ...groups,
    '</svg>\n',
  ].join('\n');
}
