/** A wait that the WMS has asked for, as with `Retry-After`. */
export interface Hold {
  until: number;
  length: number;
}

/** A time in which `impact` has nothing sent. */
export type Rest = [from: number, to: number];
