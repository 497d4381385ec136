import type { Holding, SinkPosition } from '../store/sink-position.ts';
import type { RecordEntry } from '../store/streams.ts';
import type { Log } from '../support/log.ts';
import { ignore } from '../support/waiting.ts';
import { sinkFailure } from './sink.ts';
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
    const mend = `Send the stream again with "pickpace sink rewind ${this.#source} ${this.#sink.settings.name}"`;
    return this.#holding === 'lost' ? `its table was dropped or emptied, and lacks the records from before that. ${mend}` : undefined;
  }

  /** Call it before a delivery, which would hide the loss. Throws where the sink cannot be asked. */
  async check(signal: AbortSignal): Promise<void> {
    const { sink, settings } = this.#sink;
    if (!sink.holdsAny) return;
    this.#holding = await this.#position.holding();
    if (this.#holding !== 'some' || (await sink.holdsAny(this.#source, signal).catch(sinkFailure))) return;
    await this.#set('lost');
    this.#log.error(`The sink ${settings.name}: ${this.problem}.`);
  }

  /** Deletes may rightly leave the sink empty, so before them it is not expected to hold anything. */
  async beforeDelivery(entries: RecordEntry[]): Promise<void> {
    if (this.#holding === 'some' && entries.some(({ op }) => op === 'delete')) await this.#set('none');
  }

  async afterDelivery(signal: AbortSignal): Promise<void> {
    if (this.#holding === 'none' && (await this.#sink.sink.holdsAny?.(this.#source, signal).catch(ignore))) await this.#set('some');
  }

  async #set(holding: Holding): Promise<void> {
    await this.#position.setHolding(holding);
    this.#holding = holding;
  }
}
