import type { PressureSettings, Source } from '../../base/config/settings.ts';
import { parseJson } from '../../base/decode/json.ts';
import { statusError, textOf } from '../../base/http/status.ts';
import { Transport } from '../../base/http/transport.ts';
import { messageOf } from '../../base/support/errors.ts';
import type { Services } from '../../base/support/services.ts';
import { MEBIBYTE, SECOND } from '../../base/support/units.ts';
import { rest, type Tasks } from '../../base/support/waiting.ts';
import type { Pressure } from '../pacing/policy.ts';
import type { Limiter } from './limiter.ts';

async function readPressure(
  { url, headers, value, above }: PressureSettings,
  transport: Transport,
  signal: AbortSignal,
): Promise<Pressure> {
  try {
    const answer = await transport.send({ method: 'GET', url, headers }, signal);
    if (answer.status >= 300) throw statusError(answer, [], () => '', {});
    const found = value.read(answer.body.length > 0 ? parseJson(textOf(answer)) : null, answer);
    // Prometheus sends numbers as text.
    const number =
      found === null || found === '' || typeof found === 'object'
        ? Number.NaN
        : Number(found === '+Inf' ? Infinity : found);
    return Number.isNaN(number)
      ? { error: `the answer has no number at ${value.text}` }
      : { value: number, high: number > above };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

/**
 * Keeps the policy told of `pacing.pressure`, an outside signal that gets none of the source's credentials.
 * Returns after the first reading, so that a restart under pressure does not begin with a burst.
 */
export async function watchPressure(
  { pacing, tls }: Source,
  limiter: Limiter,
  { log, secrets }: Services,
  tasks: Tasks,
): Promise<void> {
  const settings = pacing.pressure;
  const { budget } = limiter.scheduler.policy;
  if (!settings || !budget) return;
  const transport = new Transport({ tls: tls && { ca: tls.ca }, timeout: 3 * SECOND, maxBody: 4 * MEBIBYTE });
  const update = async (signal: AbortSignal): Promise<void> => {
    const reading = await readPressure(settings, transport, signal);
    if (signal.aborted) return;
    const wasFailing = budget.pressure && 'error' in budget.pressure;
    if ('error' in reading && !wasFailing)
      log.warn(`pacing.pressure cannot be read, so only our own latency counts: ${reading.error}`);
    budget.pressure = 'error' in reading ? { error: secrets.scrub(reading.error) } : reading;
    limiter.review();
  };
  await update(new AbortController().signal);
  tasks.start('pressure', async (signal) => {
    while (!signal.aborted) await rest(settings.every, signal).then(() => update(signal));
    await transport.close();
  });
}
