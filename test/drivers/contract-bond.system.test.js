const { describeContract } = require('./contract');
const { BONDS } = require('./media');

describeContract(BONDS);
