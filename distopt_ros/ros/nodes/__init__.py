"""The nodes, and what they share. Only this folder imports rclpy."""
