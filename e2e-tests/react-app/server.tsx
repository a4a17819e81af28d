import { renderToString } from 'react-dom/server';
import { Clip } from './Clip';

console.log(renderToString(<Clip src="https://video.example.com/watch/clip" />));
