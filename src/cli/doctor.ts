import type { Command } from 'commander';
import type { DoctorOptions } from './doctor/examine.js';
import { exitWhenOutputCloses, socketOption } from './options.js';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check this machine and the running daemon, and give the fix for each finding')
    .addOption(socketOption())
    .option('--device <path>', 'check only this card, such as /dev/dri/card0')
    .option('--config <file>', 'the TOML file (default: $VSYNCD_CONFIG, then /etc/vsyncd/vsyncd.toml)')
    .option('--json', 'print the findings as JSON')
    .action(async ({ json, ...options }: DoctorOptions & { json?: boolean }) => {
      const { examine } = await import('./doctor/examine.js');
      const { findingsText } = await import('./doctor/finding.js');
      const findings = await examine(options);
      const ok = findings.every(({ level }) => level !== 'failure');
      exitWhenOutputCloses();
      console.log(json ? JSON.stringify({ ok, findings }) : findingsText(findings));
      if (!ok) process.exitCode = 1;
    });
}
