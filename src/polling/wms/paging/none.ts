import { LAST_PAGE, type PagingKind } from './kind.ts';

export const none: PagingKind = {
  hasPages: false,
  seeks: false,
  resizes: false,
  continuesAfterLastRow: true,
  keepsPromises: false,
  followsLinks: false,
  values: () => ({}),
  step: () => LAST_PAGE,
};
