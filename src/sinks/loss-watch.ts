import type { Log } from '../base/support/log.ts';
import type { RecordEntry } from '../store/streams.ts';
import { sinkFailure } from './sink.ts';
import type { Holding, SinkPosition } from './sink-position.ts';
import type { OpenSink } from './sinks.ts';

/** Notices that a sink which keeps records has lost them, as when its table was dropped or emptied. */
export class LossWatch {
  readonly #source: string;
  readonly #sink: OpenSink;
  readonly #position: Pick<SinkPosition, 'holding' | 'setHolding'>;
  readonly #log: Log;
  #holding: Holding = 'none';

  constructor(source: string, sink: OpenSink, position: SinkPosition, log: Log) {
    this.#source = source;
    this.#sink = sink;
    this.#position = position;
    this.#log = log;
  }

  /** It stays until the sink is rewound. */
  get problem(): string | undefined {
    const fix = `Send the stream again with "pickpace sink rewind ${this.#source} ${this.#sink.settings.name}"`;
    return this.#holding === 'lost'
      ? `its table was dropped or emptied, and lacks the records from before that. ${fix}`
      : undefined;
  }

  /** Throws where the sink cannot be asked. */
  async check(signal: AbortSignal): Promise<void> {
    if (!this.#sink.sink.holdsAny) return;
    this.#holding = await this.#position.holding();
    if (this.#holding === 'some' && !(await this.#holdsAny([], signal))) await this.#reportLoss();
  }

  /** New rows would hide an emptied table, so this looks for other records before and after the delivery. */
  async around(entries: RecordEntry[], deliver: () => Promise<void>, signal: AbortSignal): Promise<void> {
    if (!this.#sink.sink.holdsAny) return deliver();
    await this.check(signal);
    const holdsOthers = this.#holding === 'some' && (await this.#holdsAny(entries, signal));
    const mayEmptyIt = this.#holding === 'some' && !holdsOthers && entries.some(({ op }) => op === 'delete');
    if (mayEmptyIt) await this.#set('none');
    await deliver();
    if (holdsOthers && !(await this.#holdsAny(entries, signal))) await this.#reportLoss();
    if (this.#holding === 'none' && (await this.#holdsAny([], signal))) await this.#set('some');
  }

  async #holdsAny(besides: RecordEntry[], signal: AbortSignal): Promise<boolean> {
    return (await this.#sink.sink.holdsAny?.(this.#source, besides, signal).catch(sinkFailure)) ?? false;
  }

  async #reportLoss(): Promise<void> {
    await this.#set('lost');
    this.#log.error(`The sink ${this.#sink.settings.name}: ${this.problem}.`);
  }

  async #set(holding: Holding): Promise<void> {
    await this.#position.setHolding(holding);
    this.#holding = holding;
  }
}
