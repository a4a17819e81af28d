import { createRoot } from 'react-dom/client';
import { Clip } from './Clip';

createRoot(document.getElementById('root')!).render(<Clip src={new URLSearchParams(location.search).get('src')!} />);
