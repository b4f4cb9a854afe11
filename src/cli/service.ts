import type { Command } from 'commander';

export function addServiceCommand(program: Command): void {
  const service = program.command('service').description('install or remove the systemd service');
  service
    .command('install')
    .description('install, enable and start the service, or upgrade it; an existing configuration is kept')
    .option('--dry-run', 'show the steps, and change nothing', false)
    .action(async ({ dryRun }: { dryRun: boolean }) => {
      const { install } = await import('./service/install.js');
      install(dryRun);
    });
  service
    .command('uninstall')
    .description('stop and remove the service; the configuration and the groups are kept')
    .option('--dry-run', 'show the steps, and change nothing', false)
    .action(async ({ dryRun }: { dryRun: boolean }) => {
      const { uninstall } = await import('./service/uninstall.js');
      uninstall(dryRun);
    });
}
