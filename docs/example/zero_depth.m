% A method in Octave or MATLAB: zero depth. method=external starts it in the problem's folder.
problem = load('problem.mat');
[F, ~, P] = size(problem.tracks);    % frames × 2 × points, centred
shape = zeros(F, 3, P);              % keep the problem's units, and its order of points
for f = 1:F
  image = reshape(problem.tracks(f, :, :), 2, P);
  depth = zeros(1, P);               % your method goes here
  shape(f, :, :) = [image; depth];
end
save('-v7', 'answer.mat', 'shape');
