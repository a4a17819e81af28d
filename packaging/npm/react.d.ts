// `<weir-player>` in the JSX of React 19.

import type { DetailedHTMLProps, HTMLAttributes } from 'react';
import type { WeirPlayerElement } from './weir.js';

type Switch = 'autoplay' | 'controls' | 'loop' | 'muted' | 'save-data';
type Text = 'src' | 'poster' | 'subtitles' | 'crossorigin';
type Amount =
  | 'audio-track' | 'buffer' | 'max-frame-rate' | 'max-lines' | 'min-lines' | 'scale-down' | 'scale-up' | 'target-latency';

export type WeirPlayerProps = DetailedHTMLProps<HTMLAttributes<WeirPlayerElement>, WeirPlayerElement>
  & Partial<Record<Switch, boolean> & Record<Text, string> & Record<Amount, number | string>>
  & { latency?: 'low' | 'normal'; preload?: 'none' | 'metadata' | 'auto'; slides?: '' | 'small' | 'off' };

declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      'weir-player': WeirPlayerProps;
    }
  }
}
