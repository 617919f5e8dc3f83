"""Asks nodes for their parameters, through the services that `ros2 param` calls."""

from fleets import wait_for


class Parameters:
    def __init__(self, shell):
        self._shell = shell

    def names(self, node):
        return set(self._call(node, "ListParameters", "list_parameters").result.names)

    def get(self, node, key):
        from rclpy.parameter import parameter_value_to_python

        [value] = self._call(node, "GetParameters", "get_parameters", names=[key]).values
        return parameter_value_to_python(value)

    def set(self, node, key, value):
        """Returns the reason for a refusal."""
        from rclpy.parameter import Parameter

        parameters = [Parameter(key, value=value).to_parameter_msg()]
        [result] = self._call(
            node, "SetParameters", "set_parameters", parameters=parameters
        ).results
        assert result.successful != bool(result.reason)
        return result.reason

    def _call(self, node, kind, service, **fields):
        from rcl_interfaces import srv
        from rclpy.executors import SingleThreadedExecutor

        kind, own = getattr(srv, kind), self._shell.create_node("_asking")
        executor = SingleThreadedExecutor(context=own.context)
        executor.add_node(own)
        client = own.create_client(kind, f"{node}/{service}")

        def answer():
            if not client.service_is_ready():
                return None
            future = client.call_async(kind.Request(**fields))
            executor.spin_until_future_complete(future, 2.0)  # the first may be lost to discovery
            return future.result()

        try:
            return wait_for(answer, f"{node}/{service}")
        finally:
            executor.shutdown()
            own.destroy_node()
