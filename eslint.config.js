import js from '@eslint/js';
import globals from 'globals';

export default [
  { ignores: ['target/'] },
  js.configs.recommended,
  { rules: { eqeqeq: 'error', 'no-var': 'error', 'prefer-const': 'error', 'no-shadow': 'error' } },
  { files: ['www/**'], ignores: ['www/worker/**', 'www/worklet/**'], languageOptions: { globals: globals.browser } },
  { files: ['www/worker/**'], languageOptions: { globals: globals.worker } },
  { files: ['www/worklet/**'], languageOptions: { globals: globals.audioWorklet } },
  { files: ['www/**/*.test.js'], languageOptions: { globals: globals.node } },
  // Tests hold functions that run in the page.
  { files: ['e2e-tests/**'], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
