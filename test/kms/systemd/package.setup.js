// Runs on the host. It builds the package, and tells the guest where that and a Debian with its dependencies lie.

import { writeFileSync } from 'node:fs';
import { inCheckout } from '../../support/checkout.js';
import { debianRoot } from '../../system/support/downloads.js';
import { buildPackages } from '../../system/support/packages.js';

const paths = { deb: buildPackages().vsyncd, debian: debianRoot() };
writeFileSync(inCheckout('build-deb/guest.json'), JSON.stringify(paths));
