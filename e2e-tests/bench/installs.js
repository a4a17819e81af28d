// What only the benchmarks need is installed when one of them first does. Each install is announced.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { WORK } from './footage.js';

const ERRORS_ONLY = { stdio: ['ignore', 'ignore', 'inherit'] };
const SERVICE_POLICY = '/usr/sbin/policy-rc.d';

export function npmInstall(folder, packages) {
  console.error(`Installing ${packages.join(' and ')} with npm into ${folder}.`);
  execFileSync('npm', ['install', '--prefix', folder, '--no-save', '--ignore-scripts', '--no-audit', '--no-fund', ...packages], ERRORS_ONLY);
}

/** A Python that has these packages, each as `name==version`. */
export function pythonWith(...packages) {
  const folder = path.join(WORK, packages.join('-').replaceAll('==', '-'));
  const [python, done] = [path.join(folder, 'bin/python'), path.join(folder, 'installed')];
  if (!fs.existsSync(done)) {
    console.error(`Installing ${packages.join(' and ')} with pip into ${folder}.`);
    execFileSync('python3', ['-m', 'venv', folder], ERRORS_ONLY);
    execFileSync(python, ['-m', 'pip', 'install', '-q', '--disable-pip-version-check', ...packages], ERRORS_ONLY);
    fs.writeFileSync(done, '');
  }
  return python;
}

/** The path of an ffmpeg with libvmaf and WHIP, which Debian's lacks. */
export function newFfmpeg() {
  const script = 'import imageio_ffmpeg as f; print(f.get_ffmpeg_exe())';
  return execFileSync(pythonWith('imageio-ffmpeg==0.8.2'), ['-c', script], { encoding: 'utf8' }).trim();
}

/** Installs a server, and keeps Debian from running it as a service. */
export function aptInstall(name) {
  console.error(`Installing ${name} with apt-get.`);
  const hasPolicy = fs.existsSync(SERVICE_POLICY);
  if (!hasPolicy) fs.writeFileSync(SERVICE_POLICY, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  try {
    const script = 'apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$0"';
    execFileSync('sh', ['-c', `${script} && { systemctl disable --quiet "$0" 2>/dev/null || true; }`, name], ERRORS_ONLY);
  } finally {
    if (!hasPolicy) fs.rmSync(SERVICE_POLICY);
  }
}
