import { stepByPlace } from './by-place.ts';
import type { PagingKind } from './kind.ts';

export const offset: PagingKind = {
  hasPages: true,
  seeks: true,
  resizes: true,
  continuesAfterLastRow: true,
  keepsPromises: true,
  followsLinks: false,
  values: ({ received }, { first }) => ({ offset: first + received }),
  step: stepByPlace,
};
