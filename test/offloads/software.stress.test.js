require('./software.test');
