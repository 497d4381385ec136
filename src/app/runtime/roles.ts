/** What a session does besides committing the work that commands hand to it. */
export interface Role {
  /** With `once`, whoever opened the session polls each endpoint. */
  polls: 'loop' | 'once' | 'never';
  /** Gives the lease up as soon as a process that polls asks for it. */
  yieldsLease: boolean;
}

export const ROLES = {
  daemon: { polls: 'loop', yieldsLease: false },
  once: { polls: 'once', yieldsLease: false },
  command: { polls: 'never', yieldsLease: true },
} satisfies Record<string, Role>;
