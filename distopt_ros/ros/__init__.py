"""ROS 2: the nodes, the back ends, and the plan of processes that starts them."""
