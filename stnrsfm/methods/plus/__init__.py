"""`ours_plus`: a Gaussian shape prior, rigid links and any body model, for each body. docs/ours_plus.md explains it.

The code in this folder uses these words throughout:

- The *core* of a body is the sample of its points that is solved for. Any others are interpolated from it.
- A *link* is a pair of points that keep their distance, and its *slack* is the standard deviation of that distance.
- A body's *relief* is the depth of its points about their mean, and its *radius* is their RMS distance from its centre.
- A *trusted* frame shows enough of a body to learn from.
- A *free* point is often hidden, so its place in the image is estimated too. Its *blur* is the variance of that place.
- An *explanation* is one way to give a body its depth: from its own turning, a body model, a sheet that does not
  stretch, a floor, or the poses of another body. A *sketch* is a quick, rough solution.
- *Kept* is the share of a depth that is believed. The rest is taken away, which is called *shrinking*.
- *Landmarks*, or *scenery*, are points that stand still.
- A *pull* is the right-hand side of normal equations, which is minus the gradient of a cost.
"""
