import { CASES, trial, trueRatio } from '../../../bench/pacing/trials.ts';
import { seededRandom } from '../../../src/base/support/numbers.ts';
import { MINUTE, SECOND } from '../../../src/base/support/units.ts';
import { ScanCounts } from '../../../src/polling/impact/comparison.ts';
import { Plan } from '../../../src/polling/impact/plan.ts';
import { judge } from '../../../src/polling/impact/result.ts';
import { expect, picks, reply, sleep, test, times, until } from '../../helpers/world.ts';

test('where polls cost nothing, the interval holds 1.0 in about nine runs of ten', () => {
  const results = times(100, (seed) => trial(CASES['free polls, busy'], seed, 3 * MINUTE, 10 * SECOND));
  expect(results.filter(({ low, high }) => low <= 1 && high >= 1).length).toBeGreaterThanOrEqual(83);
});

test('harm is found, and catching up does not inflate it', () => {
  const model = CASES['harmful polls that catch up'];
  const [truth, { ratio, low }] = [trueRatio(model), trial(model, 1)];
  expect(low).toBeGreaterThan(1.1);
  expect(ratio / truth).toBeCloseTo(1, 0.7);
});

test('each pair has one rest, and the owner is told of no rest beyond the span', () => {
  const plan = new Plan(1000, 10, 50, seededRandom(3));
  expect(times(50, (pair) => plan.sideOf(2 * pair - 2) === plan.sideOf(2 * pair - 1))).not.toContain(true);
  const rests = plan.restsBetween(0, 1495);
  for (let time = 990; time < 1600; time++) {
    const isResting = time < 1495 && plan.placeOf(time)?.side === 'resting';
    expect(rests.some(([from, to]) => from <= time && time < to)).toBe(isResting);
  }
});

test('scans that fail under polling are no quick answers', () => {
  const verdictWith = (fails) => {
    const random = seededRandom(1);
    const plan = new Plan(0, 1000, 20, random);
    const tally = new ScanCounts(plan);
    for (let time = 0; time < plan.end; time += 5)
      tally.add(time, 20, fails(plan.placeOf(time).side) && random() < 0.02);
    return judge(tally.compare(false, random), 0.1, plan.end, {});
  };
  expect(verdictWith(() => true).verdict).toBe('harmless');
  expect(verdictWith((side) => side === 'polling')).toMatchObject({
    verdict: 'undecided',
    summary: expect.stringContaining('make scans fail'),
  });
});

test('a log that leaves out the wait for a worker can show harm, but never that there is none', () => {
  const judged = (pollingMs) => {
    const random = seededRandom(1);
    const plan = new Plan(0, 1000, 20, random);
    const tally = new ScanCounts(plan);
    for (let time = 0; time < plan.end; time += 5)
      tally.add(time, plan.placeOf(time).side === 'polling' ? pollingMs : 20);
    return judge(tally.compare(false, random), 0.1, plan.end, { waits: 'left_out' });
  };
  expect(judged(20)).toMatchObject({ verdict: 'undecided', summary: expect.stringContaining('wait for a worker') });
  expect(judged(40).verdict).toBe('harmful');
});

async function slowedByPolls(world) {
  let polledAt = 0;
  const wms = await world.serve(async ({ path }) => {
    if (path === '/picks') polledAt = Date.now();
    else if (path === '/rf/ping') await sleep(Date.now() - polledAt < 150 ? 20 : 2);
    else return reply(404);
    return { rows: picks(1) };
  });
  await world.configure(wms);
  return wms;
}

const plannedRests = async (world) =>
  JSON.parse((await world.redis.client.hget('pickpace:{dc1}:meta', 'rests')) ?? '[]');

test.concurrent('impact times --url while the daemon rests and polls, and writes its page', async ({ world }) => {
  await slowedByPolls(world);
  await world.start();
  const result = await world.json(
    'impact',
    'dc1',
    '--url',
    '/rf/ping',
    '--for',
    '14s',
    '--block',
    '1s',
    '--html',
    'impact.html',
  );
  expect(result).toMatchObject({
    measured_by: 'url',
    verdict: 'undecided',
    summary: expect.stringContaining('100 scans on each side'),
  });
  expect(result.polling.ms.p50).toBeGreaterThan(result.resting.ms.p50);
  expect(world.read('impact.html')).toContain(`Pickpace sent ${result.requests} requests`);
});

test.concurrent('polling goes on when impact is killed in a rest', async ({ world }) => {
  const wms = await slowedByPolls(world);
  const daemon = await world.start();
  const impact = world.spawn([...world.command, 'impact', 'dc1', '--url', '/rf/ping', '--for', '1m', '--block', '3s']);
  const isResting = async () => /Resting/.test((await daemon.get('/v1/status')).sources[0].reason);
  await until(isResting, 'a rest');
  await impact.stop('SIGKILL');
  const killedAt = Date.now();
  const [, lastRestEnds] = (await plannedRests(world)).at(-1) ?? [0, 0];
  expect(lastRestEnds).toBeLessThanOrEqual(killedAt + 5 * SECOND);
  await sleep(Math.max(0, lastRestEnds - Date.now()));
  const before = wms.requests.length;
  await until(async () => wms.requests.length > before + 20 && !(await isResting()), 'polls');
});

test.concurrent('a daemon that stops during the run leaves no verdict, and a pause ends the run', async ({ world }) => {
  await slowedByPolls(world);
  const daemon = await world.start();
  const args = ['impact', 'dc1', '--url', '/rf/ping', '--for', '5m', '--block', '1s'];
  await world.ok(['pause', 'dc1']);
  expect(await world.cli(args)).toMatchObject({ code: 1, stderr: expect.stringContaining('is paused') });
  await world.ok(['resume', 'dc1']);
  const impact = world.spawn([...world.command, ...args]);
  // The status is renewed too seldom to show each rest of one second.
  const [firstRestBegins] = await until(async () => (await plannedRests(world))[0], 'a rest');
  const isPollingInTheRun = ({ at, requests }) => at > firstRestBegins && requests > 0;
  await until(
    async () => (await daemon.get('/v1/sources/dc1/history')).some(isPollingInTheRun),
    'polls during the run',
  );
  await daemon.stop();
  // Two rests in a row and the gaps between reports can explain 8 s with no request.
  await sleep(10 * SECOND);
  expect((await impact.stop('SIGINT')).stdout).toMatch(/^Undecided: Pickpace sent no request for .+ of the run/);
});

test.concurrent('impact refuses what it cannot measure', async ({ world }) => {
  await slowedByPolls(world);
  const run = (...args) => world.cli(['impact', 'dc1', ...args]);
  expect(await run()).toMatchObject({ code: 2, stderr: expect.stringContaining('no pacing.access_log') });
  expect(await run('--url', 'http://127.0.0.1:1/x')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("base_url's origin"),
  });
  expect(await run('--html', world.dir)).toMatchObject({ code: 2, stderr: expect.stringContaining('it is a folder') });
  expect(await run('--url', '/rf/ping')).toMatchObject({ code: 1, stderr: expect.stringContaining('No daemon') });
});
