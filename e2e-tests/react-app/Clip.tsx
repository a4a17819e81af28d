import { useRef, useState } from 'react';
import 'weir-player';
import type { WeirPlayerElement } from 'weir-player';
import type {} from 'weir-player/react';

export function Clip({ src }: { src: string }) {
  const player = useRef<WeirPlayerElement>(null);
  const [height, setHeight] = useState(144);
  // @ts-expect-error The types must know that there is no such latency.
  void (<weir-player latency="none" />);
  return (
    <>
      <button onClick={() => player.current?.play().then(() => setHeight(240))}>Play</button>
      <weir-player ref={player} src={src} controls min-lines={height} max-lines={height} />
    </>
  );
}
