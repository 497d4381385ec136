import { stepByPlace } from './by-place.ts';
import type { PagingKind } from './kind.ts';

export const page: PagingKind = {
  hasPages: true,
  seeks: true,
  // Numbered pages would overlap or leave gaps if their size changed.
  resizes: false,
  continuesAfterLastRow: false,
  keepsPromises: true,
  followsLinks: false,
  values: ({ pages }, { first }) => ({ page: first + pages }),
  step: stepByPlace,
};
