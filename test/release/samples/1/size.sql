-- Add the length of each text.
SELECT *, length(contents)::INTEGER AS size FROM input;
