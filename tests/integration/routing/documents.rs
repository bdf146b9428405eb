//! What gcloud, the API and Cloud Asset print.
