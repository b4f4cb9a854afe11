// Prints vsyncd(1). The commands and flags come from the built program, so the page says what --help says.
import { createProgram } from '../dist/cli/program.js';

/** Text as roff: a backslash is an escape there, a dash is a hyphen, and a line that starts with a dot is a request. */
const roff = (text) =>
  text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replace(/^(?=[.'])/gm, '\\&');
const entry = (term, text) => `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;

function describe(command) {
  const help = command.createHelp();
  const options = command.options.filter(({ hidden }) => !hidden);
  return [
    `.SS ${roff(help.commandUsage(command))}`,
    roff(command.description()),
    ...help.visibleArguments(command).map((each) => entry(each.name(), help.argumentDescription(each))),
    ...options.map((each) => entry(each.flags, help.optionDescription(each))),
  ];
}

const leaves = (command) => (command.commands.length > 0 ? command.commands.flatMap(leaves) : [command]);

const program = createProgram();
const page = [
  `.TH VSYNCD 1 "" "vsyncd ${program.version()}"`,
  '.nh\n.ad l',
  '.SH NAME',
  `vsyncd \\- ${roff(program.description())}`,
  '.SH SYNOPSIS',
  '.B vsyncd\n.I command\n.RI [ options ]',
  '.SH DESCRIPTION',
  'vsyncd measures the vertical blanks of DRM displays, predicts the coming ones, and wakes programs at the right',
  'moment before each frame. It never changes the display.',
  '.PP',
  'The package runs the daemon as vsyncd.service. Members of the group vsyncd may connect to it, and members of',
  roff(
    'vsyncd-admin may also steer it. Its live page is at http://127.0.0.1:9479/, and its metrics at /metrics.',
  ),
  'When something is wrong, start with \\fBvsyncd doctor\\fR.',
  '.SH COMMANDS',
  ...leaves(program).flatMap(describe),
  '.SH EXIT STATUS',
  '0 for success, 1 for a failure, and 2 for wrong usage.',
  '.SH FILES',
  entry(
    '/etc/vsyncd/vsyncd.toml',
    'The configuration, with every key explained. "systemctl reload vsyncd" applies it.',
  ),
  entry('/run/vsyncd/vsyncd.sock', 'The control socket, unless --socket or VSYNCD_SOCKET names another.'),
  entry('/usr/share/doc/vsyncd/README.md', 'The first page of the manual.'),
  '.SH SEE ALSO',
  '.BR systemctl (1),\n.BR journalctl (1),\n.BR drm (7)',
];
console.log(page.join('\n'));
