miniredis_layer(base)
