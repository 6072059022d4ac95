const { describeContract } = require('./contract');
const { VHOST } = require('./media');

describeContract(VHOST);
