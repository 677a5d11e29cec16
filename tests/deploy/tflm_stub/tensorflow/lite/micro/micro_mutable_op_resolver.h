// A stand-in for TFLite Micro's header of this name. See micro_interpreter.h.
#pragma once

#include "micro_interpreter.h"

namespace tflite {

struct TFLMRegistration {};
#define KERNEL(op) inline TFLMRegistration Register_##op##_INT8() { return {}; }
KERNEL(ADD) KERNEL(AVERAGE_POOL_2D) KERNEL(CONV_2D) KERNEL(FULLY_CONNECTED) KERNEL(MAX_POOL_2D) KERNEL(SOFTMAX)
#undef KERNEL

template <unsigned capacity>
class MicroMutableOpResolver : public MicroOpResolver {
  public:
#define OP(method) TfLiteStatus method() { return ++count_ <= capacity && !fails("ops") ? kTfLiteOk : kTfLiteError; }
#define CHOICE(method) OP(method) TfLiteStatus method(const TFLMRegistration &) { return method(); }
    CHOICE(AddAdd) CHOICE(AddAveragePool2D) CHOICE(AddConv2D) CHOICE(AddFullyConnected) CHOICE(AddMaxPool2D)
    CHOICE(AddSoftmax) OP(AddConcatenation) OP(AddReduceMax) OP(AddReshape) OP(AddStridedSlice)
#undef CHOICE
#undef OP

  private:
    unsigned count_ = 0;
};

}  // namespace tflite
