// One page for the WMS's administrator. It stands alone: no script, and nothing is fetched.
import { escapeXml as text } from '../../base/support/text.ts';
import { formatDuration, SECOND } from '../../base/support/units.ts';
import { type Impact, PERCENTILES } from './result.ts';

const COLOURS = { resting: '#8a9591', polling: '#0d7a6f' };
const LABELS = { resting: 'Without polling', polling: 'With polling' };
const SIDES = ['resting', 'polling'] as const;
const LEFT = 60;
const WIDTH = 540;
const BAR = 14;
const GROUP = 42;
const STYLE = `body { font: 16px/1.5 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem; color: #18211f; background: #fff }
.verdict { font-size: 1.15rem; padding: 0.75rem 1rem; border-left: 6px solid #8a9591; background: #f3f5f4 }
.harmless { border-color: #0d7a6f } .harmful { border-color: #b9302a }
table { border-collapse: collapse } th, td { text-align: left; padding: 0.2rem 1.5rem 0.2rem 0; border-bottom: 1px solid #dde3e1 }`;

const msText = (ms: number | null | undefined): string =>
  typeof ms === 'number' ? `${Number(ms.toPrecision(3))} ms` : '–';
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

function chart(impact: Impact): string {
  const longest = Math.max(1, ...SIDES.map((side) => impact[side].ms.p99 ?? 0));
  const groups = PERCENTILES.map((percentile, at) => {
    const top = 30 + at * GROUP;
    const bars = SIDES.map((side, row) => {
      const ms = impact[side].ms[`p${percentile}`];
      const y = top + row * (BAR + 2);
      const width = ((ms ?? 0) / longest) * WIDTH;
      const bar = `<rect x="${LEFT}" y="${y}" width="${width.toFixed(1)}" height="${BAR}" fill="${COLOURS[side]}"/>`;
      return `${bar}<text x="${(LEFT + width + 6).toFixed(1)}" y="${y + BAR - 2}">${msText(ms)}</text>`;
    });
    return `<text y="${top + BAR + 5}" font-weight="${percentile === 95 ? 700 : 400}">p${percentile}</text>${bars.join('')}`;
  });
  const legend = SIDES.map(
    (side, at) =>
      `<rect x="${LEFT + at * 150}" y="2" width="12" height="12" fill="${COLOURS[side]}"/><text x="${LEFT + at * 150 + 18}" y="13">${LABELS[side]}</text>`,
  );
  const frame = `viewBox="0 0 680 ${30 + PERCENTILES.length * GROUP}" font-size="13" role="img" aria-label="Latency by percentile, with and without polling"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame}>${legend.join('')}${groups.join('')}</svg>`;
}

function figures({ resting, polling, p95, mean }: Impact): string {
  const row = (cells: (string | number)[], tag = 'td'): string =>
    `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join('')}</tr>`;
  const ratio = ({ ratio, low, high }: Impact['p95']): string[] =>
    ratio === null ? ['–', '–'] : [`${ratio.toFixed(2)}×`, `${low?.toFixed(2)} to ${high?.toFixed(2)}`];
  return `<table>${[
    row(['', LABELS.resting, LABELS.polling, 'Ratio', '90% interval'], 'th'),
    row(['p95', msText(resting.ms.p95), msText(polling.ms.p95), ...ratio(p95)]),
    row(['Mean', msText(resting.mean_ms), msText(polling.mean_ms), ...ratio(mean)]),
    row(['Scans', resting.scans.toLocaleString('en-US'), polling.scans.toLocaleString('en-US'), '', '']),
    row(['Failed scans', resting.failed, polling.failed, '', '']),
  ].join('')}</table>`;
}

export function loadText({ requests, busy_share: busy, wms_time_share: share }: Impact): string {
  const ofAll =
    share === null ? '' : ` Over the whole run, they took ${percent(share)} of the time of all logged requests.`;
  return `Pickpace sent ${requests.toLocaleString('en-US')} requests. While it polled, one was under way ${percent(busy)} of the time.${ofAll}`;
}

export function pageOf(impact: Impact): string {
  const { source, from, seconds, block_seconds: block, verdict, summary, warnings } = impact;
  const timed =
    impact.measured_by === 'url'
      ? "A request like a scanner's was sent all along, and timed from outside the WMS. The scanners' own requests were not seen."
      : "The scanners' requests were timed by the WMS's access log, which leaves out any wait before its server took a request.";
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>What polling costs the scanners of ${text(source)}</title><style>${STYLE}</style>
<h1>What polling costs the scanners of ${text(source)}</h1>
<p class="verdict ${verdict}">${text(summary)}</p>
${warnings.map((warning) => `<p><strong>Note:</strong> ${text(warning)}</p>`).join('')}
<h2>The scanners' latency</h2>
${figures(impact)}
<p>The p95 is the time within which 95 of 100 scans are answered.</p>
${chart(impact)}
<h2>Pickpace's load</h2>
<p>${loadText(impact)}</p>
<h2>What was measured</h2>
<p>For ${formatDuration(seconds * SECOND)} from ${from.slice(0, 16).replace('T', ' ')} UTC, time was cut into pairs of blocks of ${formatDuration(block * SECOND)}.
In each pair, chance chose one block in which Pickpace polled as usual, and one in which it sent nothing. ${timed}</p>
<p>The first quarter of a rest is left out, since a queue may outlast the polls. So is the first quarter after a rest, in which
Pickpace catches up, unless most polls fall there. The interval comes from how much the pairs differ.</p>
<p>The result holds for the load during this run. Measure at the peak too.</p>
</html>
`;
}
