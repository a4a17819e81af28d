import '../element/main.js';
import { startPlayer, titleName } from './options.js';

startPlayer(false);
document.title = titleName();
