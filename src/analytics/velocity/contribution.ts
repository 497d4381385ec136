/** What one record has added to one day's cell. */
export type Contribution = [day: number, slot: number, picks: number, units: number | null];
