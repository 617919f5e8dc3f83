"""The bridges to the CPM Lab, and a stand-in for its side of them."""
