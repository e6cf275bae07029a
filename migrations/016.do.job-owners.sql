-- Records the user who created a job, and the URL that they reached the server by.
--
-- For a user's job, `owner` and `caller` hold the user's id, and `dialect` starts with 'user/'.
-- There is no foreign key, because the job stays until it expires if its user is removed.
ALTER TABLE tapwell.jobs ADD user_name text, ADD root_url text;
