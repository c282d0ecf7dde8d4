"""The steps that come before an edge filter, and the measurements that guide them."""
