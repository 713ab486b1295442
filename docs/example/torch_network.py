"""A network in PyTorch, which can take the place of `MLPRegressor` in my_learner.py."""

import torch


class Network:
    def __init__(self, hidden_layer_sizes):
        self.widths, self.loss_curve_ = hidden_layer_sizes, []

    def partial_fit(self, images, depths):
        images, depths = torch.tensor(images).float(), torch.tensor(depths).float()
        if not self.loss_curve_:
            first, second = self.widths
            layers = [torch.nn.Linear(images.shape[1], first), torch.nn.ReLU(), torch.nn.Linear(first, second)]
            self.layers = torch.nn.Sequential(*layers, torch.nn.ReLU(), torch.nn.Linear(second, depths.shape[1]))
            self.optimiser = torch.optim.Adam(self.layers.parameters())
        for batch in torch.randperm(len(images)).split(200):
            loss = torch.nn.functional.mse_loss(self.layers(images[batch]), depths[batch])
            self.optimiser.zero_grad()
            loss.backward()
            self.optimiser.step()
        self.loss_curve_.append(loss.item())

    def predict(self, images):
        return self.layers(torch.tensor(images).float()).detach().numpy()
