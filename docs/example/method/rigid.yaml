_target_: my_method.Rigid
ridge: 1.0e-6
