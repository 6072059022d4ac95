// With every kind of ring.
require('./vhost-user.test');
