import type { Secrets } from '../../base/support/secrets.ts';

/** What every command is given. */
export interface Invocation<Options = object> {
  args: string[];
  options: Options & { json?: boolean };
  configPath: string;
  /** The command reaches neither the WMS nor a sink, so it needs none of their credentials. */
  offline: boolean;
  secrets: Secrets;
  /** Aborted on SIGINT and SIGTERM. */
  signal: AbortSignal;
}

/** A command returns its exit code. */
export type Command<Options = object> = (invocation: Invocation<Options>) => Promise<number>;
