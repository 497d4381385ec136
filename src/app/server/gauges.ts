import { Counter, Gauge, Registry } from 'prom-client';
import type { EndpointLabels } from '../../base/support/observer.ts';
import { VERSION } from '../../base/support/package.ts';
import { SECOND } from '../../base/support/units.ts';
import { allows } from '../../polling/pacing/schedule.ts';
import { type Checkpoint, invalidShare } from '../../polling/poller/checkpoint.ts';
import { sinkOfGroup } from '../../store/keys.ts';
import type { Store } from '../../store/store.ts';
import type { Daemon } from '../runtime/daemon.ts';
import type { Session } from '../runtime/session.ts';
import { situationOf, stateOf } from '../status/health.ts';

export const CPU_TIME = { name: 'pickpace_cpu_seconds_total', help: 'CPU time of the process.' };

export const GAUGES = {
  poll_interval_seconds: 'Time between polls.',
  validation_failure_rate: 'Share of the last 100 new records that are invalid.',
  pickpace_min_interval_seconds: 'The configured min_interval.',
  pickpace_data_age_seconds: 'Time since the start of the last complete poll.',
  pickpace_last_success_timestamp_seconds: 'When the last complete poll ended.',
  pickpace_poll_whole: '0 while the last poll that read to an end could not be shown complete.',
  pickpace_audit_timestamp_seconds: 'When the last audit, or the last reconciliation, ended.',
  pickpace_audit_checked_records: 'Records that this audit or reconciliation checked.',
  pickpace_audit_missing_records: 'Of those, the ones that had not been published.',
  pickpace_audit_changed_records: 'Of those, the ones that had been published with other content.',
  pickpace_audit_surplus_records:
    'Records that the last audit found in the stream but not in the WMS, and did not prune.',
  pickpace_endpoints: 'Endpoints in each state.',
  pickpace_source_owned: '1 where this replica holds the source.',
  pickpace_batch_mode: '1 while the source is down to batch pulls.',
  pickpace_circuit_open: '1 while the circuit breaker is open.',
  pickpace_peak: '1 during a peak window, and always where the source has none.',
  pickpace_budget_ratio: 'Share of time for which a request of ours may be in the WMS.',
  pickpace_pressure_up: '1 while pacing.pressure can be read.',
  pickpace_pressure_value: 'The last reading of pacing.pressure.',
  pickpace_access_log_up: '1 while pacing.access_log can be read, and has shown a scan in the last minute.',
  pickpace_scanner_p95_seconds: "The scanners' p95 latency over the last minute, from pacing.access_log.",
  pickpace_scanner_requests_per_second: "The scanners' requests in that minute.",
  pickpace_baseline_latency_seconds: 'What recent requests cost when the WMS is calm.',
  pickpace_dead_letters: 'Entries in the dead stream.',
  pickpace_undelivered_events: 'Entries in the undelivered stream.',
  pickpace_reader_lag_entries: 'Entries that a consumer group has not acknowledged.',
  pickpace_sink_lag_entries: 'Entries that a sink has not taken.',
  pickpace_sink_failing: '1 while deliveries to a sink fail.',
  pickpace_redis_up: '1 while Redis is connected.',
  pickpace_redis_memory_bytes: 'Memory that Redis uses. In a Cluster, that of the fullest master.',
  pickpace_redis_memory_limit_bytes: "That server's maxmemory, or else the memory of its machine.",
  pickpace_build_info: 'Always 1. Its label holds the version.',
  pickpace_resident_memory_bytes: 'Resident memory of the process.',
  pickpace_heap_used_bytes: 'JavaScript heap in use.',
  pickpace_active_resources: 'Sockets, timers and other handles that the process holds.',
};

type Labels = Record<string, string>;
/** `merge` joins the values of endpoints that share a series. */
type Put = (name: keyof typeof GAUGES, labels: Labels, value: number, merge?: (a: number, b: number) => number) => void;

const add = (a: number, b: number): number => a + b;

function putAudits(put: Put, labels: Labels, { audit, reconciliation }: Checkpoint): void {
  const reconcile = reconciliation && {
    ...reconciliation,
    missing: reconciliation.missing - (reconciliation.changed ?? 0),
  };
  for (const [kind, result] of Object.entries({ audit, reconcile })) {
    if (!result) continue;
    put('pickpace_audit_timestamp_seconds', { ...labels, kind }, Date.parse(result.at) / SECOND);
    for (const name of ['checked', 'missing', 'changed'] as const)
      put(`pickpace_audit_${name}_records`, { ...labels, kind }, result[name] ?? 0, add);
  }
  if (audit?.surplus !== undefined)
    put('pickpace_audit_surplus_records', { ...labels, kind: 'audit' }, audit.surplus - (audit.pruned ?? 0), add);
}

function putEndpoints(put: Put, session: Session, labelsOf: (place: EndpointLabels) => EndpointLabels): void {
  const { source, scheduler, controls } = session;
  const now = Date.now();
  const situation = situationOf(source, session.situation, scheduler.hold.until, now);
  for (const { reader, limiter, trouble } of session.pollers.values()) {
    const { endpoint, monitor } = reader.destination;
    if (!endpoint.polled) continue;
    const checkpoint = { ...reader.checkpoint.current, lane: limiter.state };
    const labels = { ...labelsOf(monitor.labels) };
    const [state] = stateOf(source, endpoint, checkpoint, { ...situation, controls, now, failure: trouble });
    putAudits(put, labels, checkpoint);
    if (checkpoint.evidence) put('pickpace_poll_whole', labels, Number(checkpoint.evidence !== 'none'), Math.min);
    put('poll_interval_seconds', labels, limiter.interval() / SECOND);
    put('pickpace_min_interval_seconds', labels, endpoint.minInterval / SECOND);
    put('validation_failure_rate', labels, invalidShare(checkpoint));
    // One that has never been read completely is as stale as it is old.
    put('pickpace_data_age_seconds', labels, (now - (checkpoint.freshAsOf ?? checkpoint.createdAt)) / SECOND);
    if (checkpoint.succeededAt)
      put('pickpace_last_success_timestamp_seconds', labels, checkpoint.succeededAt / SECOND, Math.min);
    put('pickpace_endpoints', { ...labels, state }, 1, add);
  }
}

function putSource(put: Put, { source, scheduler, heartbeat, readers }: Session): void {
  const labels = { source: source.name };
  put('pickpace_batch_mode', labels, Number(scheduler.batch.state.active));
  put('pickpace_circuit_open', labels, Number(scheduler.breaker.open));
  put('pickpace_peak', labels, Number(allows(source.schedule, 'peak', Date.now())));
  const { budget } = scheduler.policy;
  if (budget) put('pickpace_budget_ratio', labels, budget.dutyCycle(Date.now()));
  if (budget?.pressure) {
    put('pickpace_pressure_up', labels, Number('value' in budget.pressure));
    if ('value' in budget.pressure) put('pickpace_pressure_value', labels, budget.pressure.value);
  }
  const scannerLatency = scheduler.scanners?.latency(Date.now());
  if (scheduler.scanners) put('pickpace_access_log_up', labels, Number(scannerLatency !== undefined));
  if (scannerLatency) {
    put('pickpace_scanner_p95_seconds', labels, scannerLatency.p95Ms / SECOND);
    put('pickpace_scanner_requests_per_second', labels, scannerLatency.perSecond);
  }
  put('pickpace_baseline_latency_seconds', labels, scheduler.recent.baseline / SECOND);
  put('pickpace_dead_letters', labels, heartbeat.deadLetters);
  put('pickpace_undelivered_events', labels, heartbeat.undelivered);
  for (const { name, behind, error } of readers) {
    const sink = sinkOfGroup(name);
    if (sink) {
      put('pickpace_sink_lag_entries', { ...labels, sink }, behind);
      put('pickpace_sink_failing', { ...labels, sink }, Number(error !== undefined));
    } else put('pickpace_reader_lag_entries', { ...labels, reader: name }, behind);
  }
}

/** The gauges are made anew for each scrape, so that a source which has moved to another replica leaves none behind. */
export async function gaugeText(
  daemon: Daemon,
  store: Store,
  labelsOf: (place: EndpointLabels) => EndpointLabels,
): Promise<string> {
  const redis = store.connected ? await store.memory() : undefined;
  const series = new Map<string, { name: keyof typeof GAUGES; labels: Labels; value: number }>();
  const put: Put = (name, labels, value, merge = Math.max) => {
    const id = `${name} ${Object.values(labels).join(' ')}`;
    const known = series.get(id);
    series.set(id, { name, labels, value: known ? merge(known.value, value) : value });
  };
  for (const { name } of daemon.settings.sources)
    put('pickpace_source_owned', { source: name }, Number(daemon.sessions.has(name)));
  for (const session of daemon.sessions.values()) {
    putSource(put, session);
    putEndpoints(put, session, labelsOf);
  }
  const memory = process.memoryUsage();
  put('pickpace_redis_up', {}, Number(store.connected));
  if (redis) {
    put('pickpace_redis_memory_bytes', {}, redis.used);
    put('pickpace_redis_memory_limit_bytes', {}, redis.limit);
  }
  put('pickpace_build_info', { version: VERSION }, 1);
  put('pickpace_resident_memory_bytes', {}, memory.rss);
  put('pickpace_heap_used_bytes', {}, memory.heapUsed);
  put('pickpace_active_resources', {}, process.getActiveResourcesInfo().length);

  const registers = [new Registry()] as const;
  const gauges = new Map<string, Gauge>();
  for (const { name, labels, value } of series.values()) {
    const gauge =
      gauges.get(name) ??
      new Gauge({ name, help: GAUGES[name], labelNames: Object.keys(labels), registers: [...registers] });
    gauges.set(name, gauge);
    gauge.set(labels, value);
  }
  const { user, system } = process.cpuUsage();
  new Counter({ ...CPU_TIME, registers: [...registers] }).inc((user + system) / 1e6);
  return registers[0].metrics();
}
