// Preloaded into the daemon. It withholds the V8 flag that WITHOUT_FLAG names.
const v8 = require('node:v8');

const { setFlagsFromString } = v8;
v8.setFlagsFromString = (flag) => flag === process.env.WITHOUT_FLAG || setFlagsFromString(flag);
