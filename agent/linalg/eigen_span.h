// Eigen includes this inside its Matrix class, so that a vector can be passed as a span.

// NOLINTBEGIN(google-explicit-constructor)
operator std::span<const Scalar>() const requires(Base::IsVectorAtCompileTime != 0) {
  return {this->data(), static_cast<size_t>(this->size())};
}

operator std::span<Scalar>() & requires(Base::IsVectorAtCompileTime != 0) {
  return {this->data(), static_cast<size_t>(this->size())};
}
// NOLINTEND(google-explicit-constructor)
